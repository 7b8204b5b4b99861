# fwpa-core: a pack that breeds, fed by scouts, sieges, a prowler and a roamer, beside a tree that may prove
# its best selection optimal. docs/fwpa-core.md explains the whole.
#
# Each activity's method makes exactly one evaluation and returns the work that it took.

cdef enum:
    CORE_PACK = 100  # the first spare is the child, and the trails follow it
    CORE_GENERATION = 100  # evaluations

# Trails are wolves from before a change that scouts start from, unrepaired, if they are less stale than so
# many times the present gap.
cdef double WARM_GAPS = 1.5


cdef struct Scouting:
    bint under_way
    int next_ground  # waiting for its LP, or -1
    int next_trail  # to start from there, or -1
    int trails_followed, sorties
    double strictness  # scales the price of overload


# Two trees cover the core: up to the LP's number of items, and more than that.
cdef struct Proof:
    int trees_done
    bint sound
    double work  # on the present tree


@cython.final
cdef class CorePack(Breeder):
    cdef Grounds grounds
    cdef Scout scout
    cdef Briefing briefing
    cdef Siege siege
    cdef Prowler prowler
    cdef Roamer roamer  # None where it gets no time
    cdef Tree tree
    cdef Agenda* agenda
    cdef Scouting* scouting
    cdef Proof* proof
    cdef int trails, mutable, fractional
    cdef bint can_prove, has_lp
    cdef double bound, outside_bound, least_gain, sparsity, roam_share
    cdef int64_t everything
    cdef const double[::1] staleness  # of each trail

    def __init__(self, Landscape landscape, budget, seed, plan, masks):
        """`masks` are earlier selections, best first."""
        cdef RowLists lists = RowLists()
        cdef int index
        self.staleness, self.trails = plan.staleness, len(plan.staleness)
        self.setup(landscape, budget, seed, CORE_PACK, 1 + self.trails)
        self.bound, self.outside_bound, self.least_gain = plan.bound, plan.outside_bound, plan.least_gain
        self.can_prove, self.has_lp = plan.can_prove, plan.has_lp
        self.sparsity, self.roam_share = plan.sparsity, plan.roam_share
        self.fractional, self.mutable = plan.fractional, min(plan.fractional + 60, plan.size)
        for index in range(self.land.items):
            self.everything += self.land.profit[index]

        self.grounds, self.scout, self.briefing = Grounds(), Scout(), Briefing()
        self.siege, self.prowler, self.tree = Siege(), Prowler(), Tree()
        cdef const Core* core = &self.grounds.core
        cdef uint64_t* random = &self.tally.random
        lists.setup(self.land, plan.doubtful)
        self.grounds.setup(landscape, self.arena, plan)
        self.scout.setup(self.land, self.arena, core.rows)
        self.briefing.setup(self.grounds, self.scout, random, self.flips)
        self.siege.setup(self.land, self.arena, lists, random)
        self.prowler.setup(self.land, self.arena, lists, random, 3 * self.mutable)
        if self.roam_share:
            self.roamer = Roamer(Links(landscape, plan.doubtful[:plan.roamed], plan.rounded))
            self.roamer.setup(self.arena, random, plan.capacity_worth)
        self.tree.setup(self.arena, core.size, core.rows, core.anchor, core.item)

        self.agenda = <Agenda*>self.arena.take(1, sizeof(Agenda))
        self.scouting = <Scouting*>self.arena.take(1, sizeof(Scouting))
        self.proof = <Proof*>self.arena.take(1, sizeof(Proof))
        self.agenda.last_finder = self.scouting.next_ground = -1
        self.scouting.strictness = max(1.0, min(self.fractional / 10.0, 10.0))
        self.proof.sound = self.grounds.anchor_fits
        self.gather_pack(masks, plan.rounded)

    cdef gather_pack(self, masks, rounded):
        """Up to half are earlier selections; the others are the LP's, with some doubtful items flipped."""
        cdef int index, kept = min(len(masks), CORE_PACK // 2)
        for index in range(kept):
            self.landscape.place(self.member(index), masks[index])
        for index in range(self.trails):
            copy_wolf(self.land, self.member(index), self.member(CORE_PACK + 1 + index))
        self.landscape.place(self.member(kept), rounded)
        for index in range(kept + 1, CORE_PACK):
            copy_wolf(self.land, self.member(kept), self.member(index))
            for _ in range(min(self.mutable, 8)):
                toggle(bits_of(self.land, self.member(index)), self.doubtful_item())

    def leaders(self):
        """The better half of the pack, best first: what a later search can use."""
        cdef int index
        ranked = sorted([(-self.member(index).profit, index) for index in range(self.size)])
        return numpy.array([self.landscape.mask(self.member(index)) for _, index in ranked[:CORE_PACK // 2]])

    cdef inline int doubtful_item(self) noexcept nogil:
        return self.grounds.core.item[below(&self.tally.random, self.mutable)]

    cdef inline double cutoff(self) noexcept nogil:
        """What a bound must reach to leave room for a better selection."""
        return self.tally.best_profit + self.least_gain

    cdef inline double repair_cost(self) noexcept nogil:
        return 15 * self.land.vectors + self.land.blocks * (10 + 1.5 * self.land.rows)

    cdef bint work(self) noexcept nogil:
        cdef Agenda* agenda = self.agenda
        cdef int64_t generation_end = (self.tally.generation + 1) * CORE_GENERATION
        cdef double cost
        self.tally.pause_at = min(self.tally.pause_at, generation_end)
        self.start()
        while not self.paused() and not self.is_proven():
            if agenda.turn_left <= 0:
                next_turn(agenda, self.sparsity, self.roam_share, self.has_lp, self.proof_share())
            if agenda.activity == BREED:
                cost = self.breed()
            elif agenda.activity == BESIEGE:
                cost = self.besiege()
            elif agenda.activity == PROWL:
                cost = self.prowl()
            elif agenda.activity == ROAM:
                cost = self.roam()
            elif agenda.activity == PROVE and self.grounds.grounds[<int>OPEN_GROUND].ready:
                cost = self.prove()
            else:
                cost = self.explore()
            agenda.turn_left -= cost
            agenda.work += cost
        # Only a whole pack may end the search, wherever the pauses have fallen.
        self.tally.proven = self.tally.started == CORE_PACK and self.is_proven()
        return self.tally.evaluations == generation_end

    cdef inline bint is_proven(self) noexcept nogil:
        if self.tally.best_profit == self.everything:
            return True
        return self.can_prove and (
            self.bound < self.cutoff()
            or (self.proof.trees_done == 2 and self.proof.sound and self.outside_bound < self.cutoff())
        )

    cdef double proof_share(self) noexcept nogil:
        """A tree whose end is in sight is worth finishing."""
        if self.proof.trees_done == 2:
            return 0
        return 1 if self.proof.work < 20 * self.agenda.work * self.tree.walk.closed else 0.08

    cdef void offer(self) noexcept nogil:
        """Books the evaluation of the child, which joins the pack unless it is the worst or a duplicate."""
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
        return 600 + 2 * self.repair_cost()

    cdef double prowl(self) noexcept nogil:
        cdef Wolf* child = self.member(CORE_PACK)
        cdef int differing
        if self.prowler.prowl.since_graft == 200:
            differing = self.prowler.graft(self.best, child, self.flips)
            self.offer()
            return 500 + self.repair_cost() + 3.0 * differing * self.land.rows
        # Each tight row accounts for about an equal part of the gap.
        cdef double heat = 0.6 * max(self.bound - self.tally.best_profit, 0.0) / (self.fractional + 5)
        cdef bint moved = self.prowler.step(self.best, child, self.flips, heat)
        if child.profit > self.tally.best_profit or (moved and self.prowler.prowl.step % 64 == 0):
            self.offer()
        else:
            self.count(child)
        return 200 + self.repair_cost()

    cdef double roam(self) noexcept nogil:
        cdef Roam* roam = self.roamer.roam
        if roam.has_find:
            self.roamer.fetch_find(self.member(CORE_PACK), self.flips)
            self.offer()
            return 1000 + self.repair_cost() + 2.0 * self.roamer.links.count * self.land.vectors
        self.tally.evaluations += 1
        if self.best.profit > roam.adopted:
            self.roamer.adopt(self.best)
            return 20.0 * (self.roamer.links.count + self.land.rows)
        return 100 + 10 * self.roamer.stretch()

    cdef double besiege(self) noexcept nogil:
        cdef Ring* ring = self.siege.ring
        cdef Walk* walk = self.siege.tree.walk
        cdef const Wolf* wolf
        if walk.has_find:
            self.siege.tree.fetch_find(self.land, self.member(CORE_PACK), self.flips)
            ring.to_beat = max(ring.to_beat, self.member(CORE_PACK).profit)
            self.offer()
            self.siege.tree.close_leaf(ring.to_beat + self.least_gain)
            return 1000 + self.repair_cost()
        self.tally.evaluations += 1
        if walk.active and ring.steps_left:
            self.siege.tree.step(ring.to_beat + self.least_gain)
            ring.steps_left -= 1
            return pivot_cost(walk.columns, walk.rows)
        wolf = self.member(self.fittest() if below(&self.tally.random, 5) else self.tournament(2))
        self.siege.surround(wolf, self.member(self.tournament(2)))
        return 5000 + 6 * ring.size * self.land.rows

    cdef double explore(self) noexcept nogil:
        cdef Scouting* scouting = self.scouting
        cdef Sortie* sortie = self.scout.sortie
        cdef Ground* ground = self.grounds.grounds + sortie.ground
        if sortie.has_find:
            self.scout.fetch_find(self.member(CORE_PACK), self.flips)
            ground.best = max(ground.best, self.member(CORE_PACK).profit)
            self.offer()
            return 1000 + self.repair_cost()
        self.tally.evaluations += 1
        if self.grounds.survey.ground >= 0:
            self.grounds.pivot()
            return pivot_cost(self.grounds.core.size, self.scout.rows)
        if not scouting.under_way:
            self.send_scout()
            return 8 * sortie.size * (20 + self.scout.rows) + 2.0 * self.land.items * self.land.vectors
        scouting.under_way = self.scout.visit()
        if not scouting.under_way:
            # The price of overload settles where about one visit in 30 is feasible.
            scouting.strictness *= 1.1 if 30 * sortie.feasible_visits < sortie.visits else 1 / 1.1
            scouting.strictness = max(0.1, min(scouting.strictness, 30.0))
        return 700 + sortie.chosen * (15 + self.scout.rows * (0.6 + 0.03 * (sortie.size - sortie.chosen)))

    cdef int next_warm_trail(self) noexcept nogil:
        """-1 if none is left. After a large change, the LP is a better start than any of them."""
        cdef Scouting* scouting = self.scouting
        while scouting.trails_followed < self.trails:
            scouting.trails_followed += 1
            if self.staleness[scouting.trails_followed - 1] < WARM_GAPS * (self.bound - self.tally.best_profit):
                return CORE_PACK + scouting.trails_followed
        return -1

    cdef void send_scout(self) noexcept nogil:
        """Begins a sortie, or the LP that it needs first."""
        cdef Scouting* scouting = self.scouting
        cdef uint64_t* random = &self.tally.random
        cdef const Wolf* start = NULL
        cdef int count
        if scouting.next_ground < 0:
            count, scouting.next_trail = self.grounds.promising_count(self.best, random), -1
            if below(random, 2):
                scouting.next_trail = self.next_warm_trail()
            if scouting.next_trail >= 0 and count != ANY_COUNT:
                count = self.grounds.count_of(self.member(scouting.next_trail))
            scouting.next_ground = self.grounds.ground_for(count)
        cdef int index = scouting.next_ground
        cdef Ground* ground = self.grounds.grounds + index
        if not ground.ready:
            return
        scouting.next_ground = -1
        ground.sorties += 1
        if index != OPEN_GROUND and ground.bound < self.cutoff():
            ground.best = -1
            return
        if scouting.next_trail >= 0:
            start = self.member(scouting.next_trail)
        elif not below(random, 3):
            start = self.member(self.tournament(2))
            if index != OPEN_GROUND and self.grounds.count_of(start) != ground.count:
                start = NULL
        scouting.under_way, scouting.sorties = True, min(scouting.sorties + 1, 100)
        # The first sorties are short, to find the right count soon.
        self.briefing.send(index, start, scouting.strictness, between(random, 50, 50 + 3 * scouting.sorties))

    cdef double prove(self) noexcept nogil:
        cdef Proof* proof = self.proof
        cdef Walk* walk = self.tree.walk
        if walk.has_find:
            self.tree.fetch_find(self.land, self.member(CORE_PACK), self.flips)
            self.offer()
            self.tree.close_leaf(self.cutoff())
        else:
            if not walk.active:
                self.grounds.limit_count(&self.tree.lp, <int>floor(self.grounds.survey.root_count) + proof.trees_done)
                self.tree.plant()
            self.tree.step(self.cutoff())
            self.tally.evaluations += 1
        cdef double cost = pivot_cost(walk.columns, walk.rows)
        proof.work += cost
        if not walk.active:
            proof.sound &= walk.complete
            proof.trees_done, proof.work, self.agenda.turn_left = proof.trees_done + 1, 0, 0
        return cost
