persona: arista
