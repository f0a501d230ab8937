"""The server's half of the live map. `panel` answers the browser, which draws in web/map*.js."""
