"""Pages and charts, for the routes and for the reports that are files. Nothing here knows of a request or the store."""
