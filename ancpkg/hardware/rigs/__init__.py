"""What plays and records, and switches the controller: a sound card with a DSP, or a simulation."""
