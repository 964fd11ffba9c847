/* A consumer and a producer on either side of one NDN forwarder, all on 127.0.0.1.
 *
 *   load FORWARDER_PORT PRODUCER_PORT FORWARDER_PID EXCHANGES NAMES PAYLOAD_BYTES
 *
 * The forwarder must route /load to PRODUCER_PORT. With NAMES = 0 no name comes twice. Prints the
 * Interest-Data exchanges for each second of the forwarder's own CPU time, after a warm-up.
 */
#include <netinet/in.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

enum { IN_FLIGHT = 48, WARM_UP = 20000, MAX_PAYLOAD = 8000, MAX_STALLS = 50, NAME_BYTES = 14 };

static struct sockaddr_in loopback(int port) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port)};
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  return address;
}

static int bound(int port) {
  struct sockaddr_in address = loopback(port);
  int fd = socket(AF_INET, SOCK_DGRAM, 0), room = 4 << 20;
  setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &room, sizeof room);
  if (bind(fd, (struct sockaddr *)&address, sizeof address)) perror("bind"), exit(1);
  return fd;
}

static uint8_t *header(uint8_t *at, int type, int length) {
  *at++ = type;
  if (length >= 253) *at++ = 253, *at++ = length >> 8;
  *at++ = length;
  return at;
}

static uint8_t *field(uint8_t *at, int type, const void *value, int length) {
  at = header(at, type, length);
  return (uint8_t *)memcpy(at, value, length) + length;
}

static void send_packet(int fd, int port, int type, const uint8_t *body, const uint8_t *end) {
  static uint8_t wire[MAX_PAYLOAD + 200];
  struct sockaddr_in to = loopback(port);
  size_t size = field(wire, type, body, end - body) - wire;
  sendto(fd, wire, size, 0, (struct sockaddr *)&to, sizeof to);
}

static void ask(int fd, int port, uint32_t number, uint32_t nonce) {
  uint8_t body[32], *at = field(header(body, 7, NAME_BYTES - 2), 8, "load", 4);
  number = htonl(number);
  at = field(field(at, 50, &number, 4), 10, &nonce, 4);
  send_packet(fd, port, 5, body, at);
}

/* A forwarder may wrap an Interest in a link packet, so its name is searched for. */
static void answer(int fd, int port, const uint8_t *interest, long size, int payload) {
  static uint8_t body[MAX_PAYLOAD + 100], zeros[MAX_PAYLOAD];
  for (const uint8_t *name = interest; name + NAME_BYTES <= interest + size; name++) {
    if (memcmp(name, "\x07\x0c\x08\x04load", 8)) continue;
    uint8_t *at = field((uint8_t *)memcpy(body, name, NAME_BYTES) + NAME_BYTES, 21, zeros, payload);
    at = field(field(at, 22, "\x1b\x01\x00", 3), 23, zeros, 32);
    send_packet(fd, port, 6, body, at);
    return;
  }
}

static double cpu_s(int pid) {
  clockid_t clock;
  struct timespec now;
  if (clock_getcpuclockid(pid, &clock) || clock_gettime(clock, &now)) perror("pid"), exit(1);
  return now.tv_sec + now.tv_nsec / 1e9;
}

int main(int count, char **words) {
  if (count != 7 || atoi(words[6]) < 0 || atoi(words[6]) > MAX_PAYLOAD) return 2;
  int port = atoi(words[1]), pid = atoi(words[3]), payload = atoi(words[6]), stalls = 0;
  long exchanges = atol(words[4]), names = atol(words[5]), asked = 0, done = 0, waiting = 0;
  struct pollfd ends[] = {{bound(0), POLLIN, 0}, {bound(atoi(words[2])), POLLIN, 0}};
  static uint8_t in[MAX_PAYLOAD + 1000];
  double started = 0;
  while (done < WARM_UP + exchanges) {
    for (; waiting < IN_FLIGHT; waiting++, asked++)
      ask(ends[0].fd, port, names ? asked % names : asked, asked);
    if (poll(ends, 2, 200) <= 0) { /* The rest were lost. */
      if (++stalls > MAX_STALLS) return fputs("the forwarder does not answer\n", stderr), 1;
      waiting = 0;
    }
    for (long size; (size = recv(ends[1].fd, in, sizeof in, MSG_DONTWAIT)) > 0;)
      answer(ends[1].fd, port, in, size, payload);
    for (long size; (size = recv(ends[0].fd, in, sizeof in, MSG_DONTWAIT)) > 0; waiting--) {
      if (size < payload) return fputs("the forwarder refuses /load\n", stderr), 1;
      if (++done == WARM_UP) started = cpu_s(pid);
    }
  }
  printf("%.0f\n", (done - WARM_UP) / (cpu_s(pid) - started));
}
