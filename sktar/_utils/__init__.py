"""Types, warnings, validation, parallel work, cost limits and table rendering."""
