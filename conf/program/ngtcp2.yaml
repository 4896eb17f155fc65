# QUIC by Debian's ngtcp2-server and ngtcp2-client; cc is cubic, reno, bbr or bbr2
name: ngtcp2
server: gtlsserver --quiet --cc={cc} --htdocs={data} --qlog-dir={out} {server} {port} {key} {cert}
client: gtlsclient --quiet --max-data=256M --max-stream-data-bidi-local=256M {server} {port} https://localhost/big
sender: server
cc: cubic
