/* A year of an (s, S) inventory, as a command:  inventory REORDER_AT BATCH SEED */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { DAYS = 365, LEAD_DAYS = 3 };

/* rand() differs between systems, and this does not. Only the high bits are used. */
static double uniform(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (double)((*state >> 11) + 1) / 9007199254740992.0;
}

int main(int argc, char **argv) {
    if (argc != 4) {
        fputs("usage: inventory REORDER_AT BATCH SEED\n", stderr);
        return 2;
    }
    double reorder_at = atof(argv[1]), batch = atof(argv[2]);
    uint64_t demands = strtoull(argv[3], NULL, 10);
    double due[DAYS + LEAD_DAYS] = {0};
    double stock = reorder_at + batch, position = stock, cost = 0;

    for (int day = 0; day < DAYS; day++) {
        double demand = -20 * log(uniform(&demands)); /* one draw a day, whatever the policy */
        stock += due[day] - demand;
        position -= demand;
        if (position < reorder_at) {
            due[day + LEAD_DAYS] = reorder_at + batch - position;
            position = reorder_at + batch;
            cost += 100;
        }
        cost += stock > 0 ? 0.5 * stock : -5 * stock;
    }
    printf("cost per day: %.17g\n", cost / DAYS);
    return 0;
}
