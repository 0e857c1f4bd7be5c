persona: cisco
