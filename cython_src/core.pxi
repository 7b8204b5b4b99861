# fwpa-core: a pack that breeds, scouts that search around the LP solution, and a tree that may prove the best
# selection optimal. They share the time by counted work, never by the clock, so a run can be repeated.

cdef double[32] T
T[:25] = [4, 50, 90, .6, 1, .1, .7, .5, .5, 1, 400, 160, 1, .1, 1, .1, 20, 1, 2, 200000, 200, .02, 1.1, .2, 3]
def tune(values):
    for index, value in enumerate(values):
        T[index] = value

cdef enum:
    CORE_PACK = 100
    CORE_GENERATION = 100  # evaluations
    TRAILS = 16  # wolves from before a change that scouts start from, unrepaired


cdef enum Activity:
    BREED
    SCOUT
    PROVE
    ACTIVITIES


cdef struct Agenda:
    Activity activity
    double turn  # work left for it
    double owed[<int>ACTIVITIES]  # work done, over the activity's share
    double work, tree_work
    int last_finder
    bint sortie_under_way
    int next_ground  # waiting for its LP, or -1
    int next_start, trails_followed
    double strictness
    int trees_done
    bint core_solved  # as far as the trees are done
    int64_t tree_best  # when the trees were last begun
    bint generation_over


@cython.final
cdef class CorePack(Breeder):
    cdef Grounds grounds
    cdef Scout scout
    cdef Briefing briefing
    cdef Tree tree
    cdef Agenda* agenda
    cdef int trails, mutable
    cdef bint can_prove, has_lp
    cdef double bound, outside_bound, least_gain
    cdef int64_t everything

    def __init__(self, Landscape landscape, budget, seed, plan, masks):
        cdef int index
        self.setup(landscape, budget, seed, CORE_PACK, 1 + TRAILS)
        self.agenda = <Agenda*>self.arena.take(1, sizeof(Agenda))
        self.grounds, self.scout, self.briefing, self.tree = Grounds(), Scout(), Briefing(), Tree()
        self.grounds.setup(landscape, self.arena, plan)
        self.scout.setup(self.land, self.arena, self.grounds.core.rows)
        self.briefing.setup(self.grounds, self.scout, &self.tally.random, self.flips)
        self.tree.setup(self.arena, &self.grounds.core)
        self.bound, self.outside_bound, self.least_gain = plan.bound, plan.outside_bound, plan.least_gain
        self.can_prove, self.has_lp, self.mutable = plan.can_prove, plan.has_lp, plan.mutable
        for index in range(self.land.items):
            self.everything += self.land.profit[index]
        self.agenda.next_ground, self.agenda.last_finder, self.agenda.core_solved = -1, -1, True
        self.agenda.strictness = 1

        carried = masks[:CORE_PACK // 2]
        self.trails = min(len(masks), TRAILS)
        for index in range(self.trails):
            landscape.place(self.member(CORE_PACK + 1 + index), masks[index])
        for index, mask in enumerate(carried):
            landscape.place(self.member(index), mask)
        landscape.place(self.member(len(carried)), plan.rounded)
        for index in range(len(carried) + 1, CORE_PACK):
            copy_wolf(self.land, self.member(len(carried)), self.member(index))
            for _ in range(min(self.mutable, 8)):
                toggle(bits_of(self.land, self.member(index)), self.doubtful_item())

    def stats(self):
        return dict(strict=round(self.agenda.strictness,2), trees=self.agenda.trees_done, closed=self.tree.walk.closed, tw=round(self.agenda.tree_work/(1+self.agenda.work),2), finder=self.agenda.last_finder, work=self.agenda.work, rows=self.grounds.core.rows, size=self.grounds.core.size, ok=self.agenda.core_solved,
            g=[(self.grounds.grounds[i].count, self.grounds.grounds[i].sorties) for i in range(8)])

    def ranked_population(self):
        cdef int index
        profits = [self.member(index).profit for index in range(self.size)]
        return self.population()[numpy.argsort(-numpy.array(profits), kind="stable")]

    cdef inline int doubtful_item(self) noexcept nogil:
        return self.grounds.core.item[below(&self.tally.random, self.mutable)]

    cdef inline double cutoff(self) noexcept nogil:
        """What a bound must reach to leave room for a better selection."""
        return self.tally.best_profit + self.least_gain

    cdef bint work(self) noexcept nogil:
        cdef Agenda* agenda = self.agenda
        cdef int64_t generation_end = (self.tally.generation + 1) * CORE_GENERATION
        cdef double cost
        self.tally.pause_at = min(self.tally.pause_at, generation_end)
        self.start()
        while not self.paused() and not self.is_proven():
            if agenda.turn <= 0:
                self.next_turn()
            if agenda.activity == BREED:
                cost = self.breed()
            elif self.grounds.survey.ground >= 0 and (agenda.activity == SCOUT or not self.grounds.grounds[OPEN_GROUND].ready):
                self.grounds.pivot()
                cost = self.pivot_cost(self.grounds.core.size)
                self.tally.evaluations += 1
            elif agenda.activity == SCOUT:
                cost = self.explore()
            else:
                cost = self.prove()
            agenda.turn -= cost
            agenda.work += cost
        self.tally.proven = self.is_proven()
        return self.tally.evaluations == generation_end

    cdef inline bint is_proven(self) noexcept nogil:
        if self.tally.best_profit == self.everything:
            return True
        return self.can_prove and (
            self.bound < self.cutoff()
            or (self.agenda.trees_done == 2 and self.agenda.core_solved and self.outside_bound < self.cutoff())
        )

    cdef void next_turn(self) noexcept nogil:
        """Work is counted in rough nanoseconds."""
        cdef Agenda* agenda = self.agenda
        cdef double shares[<int>ACTIVITIES]
        cdef int activity, chosen = BREED
        shares[<int>BREED], shares[<int>SCOUT], shares[<int>PROVE] = T[13], T[14], T[15]
        # A tree whose end is in sight is worth finishing.
        if agenda.tree_work < T[16] * agenda.work * self.tree.walk.closed or agenda.trees_done == 1:
            shares[<int>PROVE] = T[17]
        if agenda.last_finder >= 0:
            shares[agenda.last_finder] *= T[18]
        agenda.owed[<int>agenda.activity] += (T[19] - agenda.turn) / shares[<int>agenda.activity]
        if agenda.trees_done == 2:
            agenda.owed[<int>PROVE] = INFINITY
        for activity in range(<int>ACTIVITIES if self.has_lp else 0):
            if agenda.owed[activity] < agenda.owed[chosen]:
                chosen = activity
        agenda.activity, agenda.turn = <Activity>chosen, T[19]

    cdef void offer(self) noexcept nogil:
        """Books the evaluation of the child, and lets it join the pack if it is better than the worst."""
        cdef const Wolf* child = self.member(CORE_PACK)
        if child.profit > self.tally.best_profit:
            self.agenda.last_finder = self.agenda.activity
        self.count(child)
        cdef int worst = self.worst_unless_duplicate(child)
        if worst >= 0 and child.profit >= self.member(worst).profit:
            self.trade(worst, CORE_PACK)

    cdef double breed(self) noexcept nogil:
        cdef const Wolf* mother = self.cross()
        toggle(self.marks, self.doubtful_item())
        if below(&self.tally.random, 8):
            toggle(self.marks, self.doubtful_item())
        else:
            toggle(self.marks, below(&self.tally.random, self.land.usable))
        self.give_birth(mother)
        self.offer()
        return 500 + 20 * self.land.vectors + self.land.blocks * (20 + 3 * self.land.rows)

    cdef inline double pivot_cost(self, int columns) noexcept nogil:
        return 100 + columns * (12 + 0.7 * self.tree.lp.stride)

    cdef double explore(self) noexcept nogil:
        cdef Agenda* agenda = self.agenda
        cdef Sortie* sortie = self.scout.sortie
        cdef Ground* ground = self.grounds.grounds + sortie.ground
        if sortie.has_find:
            self.scout.fetch_find(self.member(CORE_PACK), self.flips)
            ground.best = max(ground.best, self.member(CORE_PACK).profit)
            self.offer()
            return 1000 + self.land.blocks * (20 + 3 * self.land.rows)
        self.tally.evaluations += 1
        if not agenda.sortie_under_way:
            self.send_scout()
            return 8 * sortie.size * (20 + self.scout.rows) + 2 * self.land.items * self.land.vectors
        agenda.sortie_under_way = self.scout.visit(<int>T[20])
        if not agenda.sortie_under_way:
            if sortie.feasible_visits < T[21] * sortie.visits:
                agenda.strictness = min(agenda.strictness * T[22], 30.0)
            else:
                agenda.strictness = max(agenda.strictness / T[22], 0.1)
        return 700 + sortie.chosen * (15 + self.scout.rows * (0.6 + 0.03 * (sortie.size - sortie.chosen)))

    cdef int core_count(self, const Wolf* wolf) noexcept nogil:
        cdef int place, count = 0
        for place in range(self.grounds.core.size):
            count += contains(bits_of(self.land, wolf), self.grounds.core.item[place])
        return count

    cdef void send_scout(self) noexcept nogil:
        """Begins a sortie, or the LP that it needs first."""
        cdef Agenda* agenda = self.agenda
        cdef const Wolf* start = NULL
        cdef int index, den
        if agenda.next_ground < 0:
            agenda.next_start = -1
            if agenda.trails_followed < self.trails and below(&self.tally.random, 2):
                agenda.next_start = CORE_PACK + 1 + agenda.trails_followed
                agenda.trails_followed += 1
            index = self.promising_ground()
            if agenda.next_start >= 0 and index != OPEN_GROUND:
                index = self.grounds.plane(self.core_count(self.member(agenda.next_start)))
            elif index != OPEN_GROUND:
                index = self.grounds.plane(index - PLANES - 1)
            agenda.next_ground = index
        index = agenda.next_ground
        cdef Ground* ground = self.grounds.grounds + index
        if not ground.ready:
            return
        agenda.next_ground = -1
        ground.sorties += 1
        if ground.bound < self.cutoff() and index != OPEN_GROUND:
            ground.best = -1
            return
        if agenda.next_start >= 0:
            start = self.member(agenda.next_start)
        elif uniform(&self.tally.random) < T[23]:
            start = self.member(self.tournament(2))
            if index != OPEN_GROUND and self.core_count(start) != ground.count:
                start = NULL
        self.briefing.send(index, start, agenda.strictness)
        agenda.sortie_under_way = True

    cdef int promising_ground(self) noexcept nogil:
        """A tournament among the open ground and the counts near the best selection's, by what each has
        yielded. Returns OPEN_GROUND, or PLANES + 1 + count."""
        cdef int centre = self.core_count(self.best), count, drawn, winner = OPEN_GROUND
        cdef int64_t promise, most = -2
        cdef const Ground* ground
        for _ in range(<int>T[24]):
            drawn = below(&self.tally.random, 9)
            count = centre + (drawn + 1) // 3 - 1 if drawn < 8 else -1
            if count < 0 or count > self.grounds.core.size:
                ground, count = self.grounds.grounds + OPEN_GROUND, -2
            else:
                ground = self.grounds.grounds + count % PLANES
            promise = ground.best
            if (count >= 0 and ground.count != count) or (ground.sorties < 2 and ground.best >= 0):
                promise = INT64_MAX - 1 + (count == centre)
            if promise > most:
                winner, most = PLANES + 1 + count if count >= 0 else OPEN_GROUND, promise
        return winner

    cdef double prove(self) noexcept nogil:
        """Two trees cover the core: up to the LP's number of items, and more than that."""
        cdef Agenda* agenda = self.agenda
        cdef Walk* walk = self.tree.walk
        cdef double cost = self.pivot_cost(walk.columns)
        if walk.has_find:
            self.tree.fetch_find(self.land, &self.grounds.core, self.member(CORE_PACK), self.flips)
            self.offer()
            self.tree.close_leaf(self.cutoff())
        else:
            if not walk.active:
                self.grounds.limit_count(&self.tree.lp, <int>floor(self.grounds.survey.root_count) + agenda.trees_done)
                self.tree.plant()
                agenda.tree_work = 0
            self.tree.step(self.cutoff())
            self.tally.evaluations += 1
        agenda.tree_work += cost
        if not walk.active:
            agenda.core_solved &= walk.complete
            agenda.trees_done += 1
            agenda.turn = 0
        return cost
