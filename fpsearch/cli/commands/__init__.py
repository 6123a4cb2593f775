"""This package holds the commands by topic. Each wraps the public function of the same name."""
