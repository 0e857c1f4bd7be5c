routes: true
