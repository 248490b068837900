"""What mfsgrp stores and reads back: series folders, fit folders and models."""
