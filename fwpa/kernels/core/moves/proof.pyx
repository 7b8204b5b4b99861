# Branch and bound over the whole core. Two trees cover it: up to the LP's number of items, and more than that.

cimport cython
from libc.math cimport floor

from fwpa.kernels.core.hyperplanes cimport CoreItems, FREE_PLANE
from fwpa.kernels.core.move cimport Move, Pool
from fwpa.kernels.core.tree cimport Tree, TreeState
from fwpa.kernels.lp.tableau cimport pivot_cost


cdef double SHARE = 0.08
cdef double IN_SIGHT = 20  # a tree is worth finishing if it looks like taking at most so many times the work so far


cdef struct ProofState:
    int trees_done
    bint sound
    double work  # on the present tree


@cython.final
cdef class Proof(Move):
    cdef Tree tree
    cdef ProofState* proof

    def __init__(self, Pool pool, plan):
        cdef const CoreItems* core = &pool.planes.core
        self.usual_share, self.tree = SHARE if plan.has_lp else 0, Tree()
        self.tree.setup(pool.arena, core.size, core.rows, core.anchor, core.item)
        self.proof = <ProofState*>pool.arena.take(1, sizeof(ProofState))
        self.proof.sound = pool.planes.anchor_fits

    cdef double share(self, Pool pool) noexcept nogil:
        if self.proof.trees_done == 2 or not self.usual_share:
            return 0
        return 1 if self.proof.work < IN_SIGHT * pool.standing.work * self.tree.state.closed else self.usual_share

    cdef double step(self, Pool pool) noexcept nogil:
        cdef ProofState* proof = self.proof
        cdef TreeState* state = self.tree.state
        if not pool.planes.planes[<int>FREE_PLANE].ready:
            pool.tally.evaluations += 1
            pool.planes.pivot()
            return pivot_cost(pool.planes.core.size, pool.planes.core.rows)
        if state.has_find:
            self.tree.fetch_find(pool.problem, pool.child(), pool.flips)
            pool.offer()
            self.tree.close_leaf(pool.cutoff())
        else:
            if not state.active:
                pool.planes.limit_count(&self.tree.lp, <int>floor(pool.planes.pending.root_count) + proof.trees_done)
                self.tree.start()
            self.tree.step(pool.cutoff())
            pool.tally.evaluations += 1
        cdef double work = pivot_cost(state.columns, state.rows)
        proof.work += work
        if not state.active:
            proof.sound &= state.complete
            proof.trees_done, proof.work = proof.trees_done + 1, 0
            pool.standing.turn_is_over = True
            pool.standing.core_is_exhausted = proof.trees_done == 2 and proof.sound
        return work
