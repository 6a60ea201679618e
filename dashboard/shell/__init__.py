"""What surrounds every view: header, controls, verdict, sharing."""
