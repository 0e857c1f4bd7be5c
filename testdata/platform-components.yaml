platform: true
persona: arista
