"""What all outputs share: how numbers, tables and pictures are written, and where they may go."""
