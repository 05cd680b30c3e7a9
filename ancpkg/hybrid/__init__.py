"""The feedforward filter W and the playback filter M, each designed for a given controller K."""
