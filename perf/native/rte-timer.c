// DPDK's rte_timer under the suite's workloads. Prints one sample as JSON.
//
//   rte-timer operations PENDING COUNT HAS_MANY_DURATIONS
//   rte-timer steady PENDING COUNT

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <rte_cycles.h>
#include <rte_eal.h>
#include <rte_lcore.h>
#include <rte_timer.h>

enum { STEP_US = 16 };

static struct rte_timer *timers;
static long pending, expiries;
static int has_many_durations;
static double cycles_per_us;

static void check(int holds, const char *fault) {
  if (holds) return;
  fprintf(stderr, "%s\n", fault);
  exit(1);
}

static double random_share(void) {
  static uint32_t state = 0x2545f491;
  state ^= state << 13;
  state ^= state >> 17;
  state ^= state << 5;
  return state / 4294967296.0;
}

static void arm(long key, double delay_us, rte_timer_cb_t callback) {
  int status = rte_timer_reset(&timers[key], delay_us * cycles_per_us, SINGLE, rte_lcore_id(), callback, NULL);
  check(status == 0, "a timer could not be armed");
}

static void unexpected(struct rte_timer *timer, void *arg) { check(0, "a timer was not meant to expire"); }

static double ns_each(uint64_t cycles, long count) { return cycles / cycles_per_us * 1000 / count; }

static void check_pending(long keys, long expected) {
  for (long key = 0; key < keys; key++) expected -= rte_timer_pending(&timers[key]);
  check(expected == 0, "the count of pending timers is wrong");
}

static long *shuffled_keys(void) {
  long *keys = calloc(pending, sizeof *keys);
  for (long i = 0; i < pending; i++) {
    long j = random_share() * (i + 1);
    keys[i] = keys[j];
    keys[j] = i;
  }
  return keys;
}

static uint64_t timed_arming(const long *keys, long count) {
  uint64_t start = rte_rdtsc();
  for (long i = 0; i < count; i++) arm(keys[i], 6e8 + has_many_durations * random_share() * 6e7, unexpected);
  return rte_rdtsc() - start;
}

static void operations(long count) {
  long *orders[] = {shuffled_keys(), shuffled_keys(), shuffled_keys(), shuffled_keys()};
  long batch = pending / 10;
  uint64_t add = 0, reset = 0, cancel = 0;
  timed_arming(orders[3], pending);
  for (long turn = 0; turn < count / batch; turn++) {
    const long *keys = orders[turn % 3] + (long)(random_share() * (pending - batch));
    uint64_t start = rte_rdtsc();
    for (long i = 0; i < batch; i++) rte_timer_stop(&timers[keys[i]]);
    cancel += rte_rdtsc() - start;
    add += timed_arming(keys, batch);
    reset += timed_arming(orders[3] + (long)(random_share() * (pending - batch)), batch);
  }
  check_pending(pending, pending);
  printf("{\"add\":%f,\"reset\":%f,\"cancel\":%f}\n", ns_each(add, count), ns_each(reset, count),
         ns_each(cancel, count));
}

static void expire(struct rte_timer *timer, void *arg) {
  long key = timer - timers;
  expiries++;
  arm(key, 1 + random_share() * (2 * pending - 1), expire);
}

// It follows the real clock. Only the time inside rte_timer_manage counts, not the wait between steps.
static uint64_t timed_expiries(long count) {
  uint64_t busy = 0;
  for (expiries = 0; expiries < count;) {
    uint64_t start = rte_rdtsc();
    rte_timer_manage();
    busy += rte_rdtsc() - start;
    while (rte_rdtsc() - start < STEP_US * cycles_per_us) {}
  }
  return busy;
}

static void steady(long count) {
  for (long key = 0; key < pending; key++) arm(key, 1 + random_share() * pending, expire);
  timed_expiries(count / 2);
  uint64_t busy = timed_expiries(count);
  check_pending(pending, pending);
  printf("{\"CPU for each expiry\":%f}\n", ns_each(busy, expiries));
}

int main(int argc, char **argv) {
  char *eal[] = {argv[0], "--no-huge", "--no-pci", "--no-telemetry", "--no-shconf", "--log-level=*:error"};
  check(argc >= 4, "see the top of rte-timer.c for the arguments");
  check(rte_eal_init(RTE_DIM(eal), eal) >= 0 && rte_timer_subsystem_init() == 0, "DPDK did not start");
  cycles_per_us = rte_get_timer_hz() / 1e6;
  pending = atol(argv[2]);
  has_many_durations = argc > 4 && atoi(argv[4]);
  timers = calloc(pending, sizeof *timers);
  for (long key = 0; key < pending; key++) rte_timer_init(&timers[key]);
  (strcmp(argv[1], "steady") == 0 ? steady : operations)(atol(argv[3]));
  return 0;
}
