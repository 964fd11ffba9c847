"""The floor: a Python UDP relay that parses nothing and keeps nothing. PORT PRODUCER_PORT"""

import socket
import sys

sock = socket.socket(type=socket.SOCK_DGRAM)
sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
sock.bind(("127.0.0.1", int(sys.argv[1])))
producer = consumer = ("127.0.0.1", int(sys.argv[2]))
print("ready", flush=True)
while True:
    frame, source = sock.recvfrom(9000)
    if source == producer:
        sock.sendto(frame, consumer)
    else:
        consumer = source
        sock.sendto(frame, producer)
