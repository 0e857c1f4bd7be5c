platform: true
model: srlinux
persona: arista
