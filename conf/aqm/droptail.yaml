# Drop what does not fit
name: droptail
discipline: droptail
