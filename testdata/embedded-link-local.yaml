link-local: embedded
routes: true
