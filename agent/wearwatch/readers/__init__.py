"""Files as people save them: tables, waveforms and their time stamps."""
