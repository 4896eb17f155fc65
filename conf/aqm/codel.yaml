# CoDel (RFC 8289)
name: codel
discipline: codel
