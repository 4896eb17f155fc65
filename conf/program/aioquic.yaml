# QUIC by aioquic, through the script beside this file; cc is cubic or reno
name: aioquic
server: "{python} aioquic_flow.py serve {server} {port} {cert} {key} {cc}"
client: "{python} aioquic_flow.py fetch {server} {port} {cert}"
sender: server
cc: cubic
files: ["{site_packages}/aioquic"]
