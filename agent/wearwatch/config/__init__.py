"""The YAML file, read into typed settings and checked."""
