/* Simulated annealing for PMU placement, as a program for wams.
 *
 *     cc -O2 -o anneal examples/anneal.c -lm
 *     wams run --suite examples/small.toml --methods vns,cmd:./anneal
 *
 * The state is a placement that works, and a rooted spanning tree of each island. The fibre is the part of
 * that tree which joins the PMUs to the root. A move adds, drops or shifts a PMU, or hangs a node elsewhere.
 * Flow meters are not used, and the simultaneous ZIB rule is taken as the weaker sequential one. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define MOST_WEAK 40 /* a placement that needs a larger system of equations is passed over */
#define EACH_ARC(a, v) for (int a = node[v].first_arc; a; a = arc[a].next)

/* Nodes count from 1 and arcs from 2, so 0 means none. The arcs a and a ^ 1 are the two ways of a corridor. */
struct Node {
    double pmu_price, switch_price;
    int gives_equation, forbidden, installed, critical, must_reach, is_star, first_arc;
    int has_pmu, seen;  /* seen: by how many PMUs directly */
    int up, users;      /* the arc to the parent; its PMU and children that need the fibre here */
    int listed, unknown;
} *node;
struct Arc { double price; int to, next, can_fail; } *arc;
int n, arcs = 2, propagation, loses_pmus, has_contingency, has_fibre;
double cost;

void read_problem(FILE *file) {
    static char line[65536];
    char word[32];
    double price, second;
    int u, v;
    while (fgets(line, sizeof line, file)) {
        if (sscanf(line, "p wams 1 %d %d", &n, &v) == 2) {
            node = calloc(n + 1, sizeof *node);
            arc = calloc(2 * v + 2, sizeof *arc);
        } else if (sscanf(line, "o zib %31s", word) == 1) {
            propagation = !strcmp(word, "propagation");
        } else if (sscanf(line, "o contingency %31s", word) == 1) {
            has_contingency = strcmp(word, "none") != 0;
            loses_pmus = !strcmp(word, "pmu-loss") || !strcmp(word, "n-1");
        } else if (sscanf(line, "o fibre %31s", word) == 1) {
            has_fibre = !strcmp(word, "tree");
        } else if (sscanf(line, "n %d %lf %lf %31s", &v, &price, &second, word) == 4) {
            node[v] = (struct Node){.pmu_price = price, .switch_price = second,
                .gives_equation = !!strchr(word, 'z'), .forbidden = !!strchr(word, 'f'),
                .installed = !!strchr(word, 'i'), .critical = !!strchr(word, 'c'),
                .must_reach = !!strchr(word, 'r'), .is_star = !!strchr(word, 's')};
        } else if (sscanf(line, "e %d %d %lf %31s", &u, &v, &price, word) == 4) {
            arc[arcs] = (struct Arc){price, v, node[u].first_arc, !!strchr(word, 'x')};
            node[u].first_arc = arcs++;
            arc[arcs] = (struct Arc){price, u, node[v].first_arc, !!strchr(word, 'x')};
            node[v].first_arc = arcs++;
        }
    }
}

/* Observability. A node is weak if some scenario can leave it unseen. Weak nodes that share equations form
 * a group, and each group can be judged by itself. */
int group[MOST_WEAK + 1], size;

void enlist(int v) {
    if (node[v].seen > has_contingency || node[v].listed || size > MOST_WEAK) return;
    node[v].listed = 1;
    group[size++] = v;
}

void enlist_equation(int z) {
    if (!node[z].gives_equation) return;
    enlist(z);
    EACH_ARC(a, z) enlist(arc[a].to);
}

/* Whether the equation at z gives v, one of its nodes. Corridor c is the arcs 2c and 2c + 1. */
int gives(int z, int v, int lost_corridor) {
    if (!node[z].gives_equation || (z == v ? propagation : node[z].unknown)) return 0;
    int branches = 0;
    EACH_ARC(a, z) if (a / 2 != lost_corridor) {
        if (arc[a].to != v && node[arc[a].to].unknown) return 0;
        branches++;
    }
    return branches > 0;
}

int group_survives(int lost_pmu, int lost_corridor) {
    int survives = 1;
    for (int i = 0; i < size; i++) {
        int v = group[i], seen = node[v].has_pmu && v != lost_pmu;
        EACH_ARC(a, v) seen |= node[arc[a].to].has_pmu && arc[a].to != lost_pmu && a / 2 != lost_corridor;
        node[v].unknown = !seen;
    }
    for (int progress = 1; progress;) {
        progress = 0;
        for (int i = 0; i < size; i++) {
            int v = group[i];
            if (!node[v].unknown) continue;
            int given = gives(v, v, lost_corridor);
            EACH_ARC(a, v) given |= a / 2 != lost_corridor && gives(arc[a].to, v, lost_corridor);
            if (given) node[v].unknown = 0, progress = 1;
        }
    }
    for (int i = 0; i < size; i++) {
        survives &= !node[group[i]].unknown || node[group[i]].is_star;
        node[group[i]].unknown = 0;
    }
    return survives;
}

int is_safe(int start) {
    if (node[start].critical && node[start].seen < 2) return 0;
    size = 0;
    enlist(start);
    for (int i = 0; i < size; i++) {
        enlist_equation(group[i]);
        EACH_ARC(a, group[i]) enlist_equation(arc[a].to);
    }
    int safe = size <= MOST_WEAK && group_survives(0, 0);
    for (int i = 0; i < size; i++) {
        int v = group[i];
        node[v].listed = 0;
        if (loses_pmus && node[v].has_pmu) safe = safe && group_survives(v, 0);
        EACH_ARC(a, v) {
            if (loses_pmus && node[arc[a].to].has_pmu) safe = safe && group_survives(arc[a].to, 0);
            if (arc[a].can_fail) safe = safe && group_survives(0, a / 2);
        }
    }
    return safe;
}

int is_safe_around(int v) {
    EACH_ARC(a, v) if (!is_safe(arc[a].to)) return 0;
    return is_safe(v);
}

/* The fibre. One user more (+1) or less (-1) at v lays or lifts it as far towards the root as needed. */
void use(int v, int change) {
    for (; has_fibre && v; v = arc[node[v].up].to) {
        node[v].users += change;
        if (node[v].users != (change > 0)) return;
        cost += change * (node[v].switch_price + arc[node[v].up].price);
    }
}

void hang(int v, int up) {
    if (node[v].users) {
        use(arc[node[v].up].to, -1);
        use(arc[up].to, +1);
        cost += arc[up].price - arc[node[v].up].price;
    }
    node[v].up = up;
}

int is_below(int v, int top) {
    while (v && v != top) v = arc[node[v].up].to;
    return v == top;
}

/* Hang all that can be reached from a root, breadth first. The annealing improves on that. */
void grow_tree(int root, int *queue, char *reached) {
    int length = 0;
    reached[queue[length++] = root] = 1;
    for (int i = 0; i < length; i++)
        EACH_ARC(a, queue[i]) if (!reached[arc[a].to]) {
            node[arc[a].to].up = a ^ 1;
            reached[queue[length++] = arc[a].to] = 1;
        }
}

void flip(int v) {
    int change = (node[v].has_pmu ^= 1) ? +1 : -1;
    cost += change * node[v].pmu_price;
    node[v].seen += change;
    EACH_ARC(a, v) node[arc[a].to].seen += change;
    use(v, change);
}

/* The search. */
unsigned long long state;
double uniform(void) { /* in (0, 1), from Knuth's generator for MMIX */
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    return ((state >> 12) + 0.5) / 4503599627370496.0;
}

int random_arc(int v) {
    int chosen = 0, count = 0;
    EACH_ARC(a, v) if (uniform() * ++count < 1) chosen = a;
    return chosen;
}

void try_move(double temperature) {
    int v = 1 + uniform() * n, a = random_arc(v), w = arc[a].to;
    double most = cost - temperature * log(uniform());
    if (has_fibre && uniform() < 0.4) {
        int before = node[v].up;
        int moves_root = a && !before && node[w].up == (a ^ 1);
        if (!moves_root && (a == before || is_below(w, v))) return;
        if (moves_root) hang(w, 0);
        hang(v, a);
        if (cost <= most) return;
        hang(v, before);
        if (moves_root) hang(w, a ^ 1);
    } else if (!node[v].forbidden && !node[v].installed) {
        if (w && uniform() < 0.3) w = arc[random_arc(w)].to;
        int shifts = node[v].has_pmu && w && !node[w].has_pmu && !node[w].forbidden && uniform() < 0.7;
        if (shifts) flip(w);
        flip(v);
        if (cost <= most && (node[v].has_pmu || is_safe_around(v))) return;
        flip(v);
        if (shifts) flip(w);
    }
}

void print_design(void) {
    printf("s");
    for (int v = 1; v <= n; v++) if (node[v].has_pmu) printf(" %d", v);
    if (has_fibre) printf(" ;");
    for (int v = 1; v <= n; v++) if (node[v].users && node[v].up) printf(" %d %d", v, arc[node[v].up].to);
    printf("\n");
    fflush(stdout); /* the judge notes when the line comes */
}

double now(void) {
    struct timespec time;
    timespec_get(&time, TIME_UTC);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int argc, char **argv) {
    double started = now();
    FILE *file = argc == 4 ? fopen(argv[1], "r") : NULL;
    if (file) read_problem(file);
    if (!n) return fprintf(stderr, "usage: anneal INSTANCE.wams SEED SECONDS\n"), 2;
    state = strtoull(argv[2], NULL, 10);
    double seconds = 0.9 * atof(argv[3]), most_moves = 20000.0 * n, best = INFINITY;

    int *queue = malloc(n * sizeof *queue);
    char *reached = calloc(n + 1, 1);
    for (int v = 1; v <= n; v++) if (!reached[v]) grow_tree(v, queue, reached);
    for (int v = 1; v <= n; v++) {
        if (node[v].must_reach) use(v, +1);
        if (!node[v].forbidden) flip(v);
    }
    for (int v = 1; v <= n; v++) if (!is_safe(v)) return 0; /* it knows no design */

    /* The temperature falls from the mean cost of a node to nothing. Each tenth ends with a report. */
    double hottest = cost / n, moves = 0, done = 0;
    for (int tenth = 1; tenth <= 10; tenth++) {
        while (done < tenth / 10.0) {
            for (int i = 0; i < 200; i++, moves++) try_move(hottest * (1 - done) * (1 - done));
            done = fmax(moves / most_moves, (now() - started) / seconds);
        }
        if (cost < best * (1 - 1e-9)) best = cost, print_design();
    }
    return 0;
}
