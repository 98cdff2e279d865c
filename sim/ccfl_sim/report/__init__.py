"""Pages, tables, plots and waveform files."""
