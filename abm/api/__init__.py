"""Each command's public function and its result. Users reach them as `abm.weather` and so on."""
