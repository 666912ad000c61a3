"""Single-station records: rotation, onsets, cross-correlation and record sections."""
