"""Every way in and out: the command line, the service, and reports."""
