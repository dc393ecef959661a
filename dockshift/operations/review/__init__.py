"""The morning after: what a status history shows of the days just gone."""
