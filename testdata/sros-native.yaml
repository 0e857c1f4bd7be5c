model: sros
