"""The commands, grouped by topic. Each is a few lines over the public function of the same name."""
