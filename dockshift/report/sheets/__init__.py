"""What drivers get: sheets, tables of stops and route files."""
