# How fwpa-core shares its time: by counted work in rough nanoseconds, never by the clock, so that a run can be
# repeated.

cdef enum Activity:
    BREED
    SCOUT
    BESIEGE
    PROWL
    ROAM
    PROVE

cdef enum:
    ACTIVITIES = 6
    TURN = 200000


cdef struct Agenda:
    Activity activity
    double turn_left, work
    double served[ACTIVITIES]  # each activity's work, over its share
    int last_finder  # of a better selection, or -1


cdef void next_turn(
    Agenda* agenda, double sparsity, double roam_share, bint has_lp, double proof_share
) noexcept nogil:
    """`sparsity` goes from 0, where swaps work best, to 1, where the moves that follow single rows do."""
    cdef double shares[ACTIVITIES]
    cdef int activity, chosen = BREED
    shares[<int>BREED] = 0.1
    shares[<int>SCOUT] = 1 - 0.9 * sparsity if has_lp else 0
    shares[<int>BESIEGE] = 0.03 + 0.5 * sparsity
    shares[<int>PROWL] = 0.02 + sparsity
    shares[<int>ROAM] = roam_share
    shares[<int>PROVE] = proof_share if has_lp else 0
    if agenda.last_finder >= 0:
        shares[agenda.last_finder] *= 2
    if shares[<int>agenda.activity]:
        agenda.served[<int>agenda.activity] += (TURN - agenda.turn_left) / shares[<int>agenda.activity]
    for activity in range(ACTIVITIES):
        if shares[activity] and agenda.served[activity] < agenda.served[chosen]:
            chosen = activity
    agenda.activity, agenda.turn_left = <Activity>chosen, TURN
