# FQ-CoDel (RFC 8290)
name: fq_codel
discipline: fq_codel
