"""The method for any long channel that hardly leaks: thin-film, organic, HEMT, SiC, or silicon."""
