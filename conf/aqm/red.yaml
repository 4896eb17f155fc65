# Random Early Detection
name: red
discipline: red
