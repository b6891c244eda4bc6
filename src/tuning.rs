//! Every size at which the engine changes its ways. They decide how long an answer takes and how
//! many states it stores, never the answer, and the generated tests hold [`Tuning::TINY`] to that.

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// The def calls that one transition makes before the rest are parked.
    pub slice: usize,
    /// The same for the first steps of a place.
    pub first_slice: usize,
    /// Whether a larger place gets a longer slice, so that storing its states never costs more than
    /// computing them.
    pub slices_grow: bool,
    /// How deep a nest of operators is evaluated on the spot, with no thread or future of its own.
    pub inline_depth: u32,
    /// How many siblings, ancestors or frames are looked at before a thread is taken to have rivals.
    pub glance: usize,
    /// The largest group whose publications are looked at again whenever a member leaves.
    pub small_group: usize,
    /// How many parts of a thread's values count when threads are sorted.
    pub sort_reach: u32,
    /// The least steps between two looks for a repeated state.
    pub cycle_stride: usize,
    /// How many futures, local sites and timers pile up before garbage is collected.
    pub garbage: usize,
    /// From how many publications on a goal's are taken in one go.
    pub batch: usize,
    /// How many choices are tried as the seed of a stubborn set, and how many values it looks through.
    pub stubborn_seeds: usize,
    pub stubborn_values: usize,
    /// The most safe steps that one transition of a node runs on through.
    pub longest_section: usize,
    /// After how many steps that turn out not to be safe no further one is tried.
    pub section_tries: usize,
    /// How often the other threads' code is looked through for one step, and how many pieces of it.
    pub section_rounds: usize,
    pub section_fuel: usize,
    /// After this many moves with no alternative, a state is stored anyway.
    pub longest_chain: usize,
    /// With more ways out or more inputs than this, a node's burst of replies is left to the search.
    pub burst_ways: usize,
    pub burst_inputs: usize,
    /// With this many edges, no further place moves in them.
    pub edges_together: usize,
    /// If a place can come to more states than this by quiet moves, none of them is postponed.
    pub quiet_states: usize,
    /// How many states of a place are looked through to see that its own moves come to an end.
    pub look_ahead: usize,
    /// A zone grows with the square of its clocks. With more than this, the grid takes over.
    pub zone_clocks: usize,
    /// With fewer stored states, one thread does everything.
    pub shared_search: u64,
    /// A smaller level is not worth waking other threads for.
    pub shared_level: usize,
    /// How many nodes a thread takes at a time when looking for cycles.
    pub cycle_share: usize,
    /// The stored states at which an unfinished search first looks for cycles.
    pub first_look: u64,
}

impl Tuning {
    pub const USUAL: Tuning = Tuning {
        slice: 20_000,
        first_slice: 1_000_000,
        slices_grow: true,
        inline_depth: 4,
        glance: 32,
        small_group: 4,
        sort_reach: 96,
        cycle_stride: 16,
        garbage: 10_000,
        batch: 256,
        stubborn_seeds: 24,
        stubborn_values: 100_000,
        longest_section: 1024,
        section_tries: 4,
        section_rounds: 16,
        section_fuel: 1024,
        longest_chain: 256,
        burst_ways: 4,
        burst_inputs: 16,
        edges_together: 16,
        quiet_states: 4096,
        look_ahead: 32,
        zone_clocks: 64,
        shared_search: 10_000,
        shared_level: 64,
        cycle_share: 4096,
        first_look: 16_384,
    };

    /// Threads share even the smallest search.
    pub const SHARED: Tuning =
        Tuning { shared_search: 0, shared_level: 2, cycle_share: 16, ..Tuning::USUAL };

    /// Makes small models take the paths meant for large ones.
    pub const TINY: Tuning = Tuning {
        slice: 1,
        first_slice: 1,
        slices_grow: false,
        inline_depth: 0,
        glance: 1,
        small_group: 1,
        sort_reach: 2,
        cycle_stride: 1,
        garbage: 0,
        batch: 2,
        stubborn_seeds: 1,
        stubborn_values: 12,
        longest_section: 2,
        section_tries: 1,
        section_rounds: 2,
        section_fuel: 3,
        longest_chain: 1,
        burst_ways: 1,
        burst_inputs: 2,
        edges_together: 3,
        quiet_states: 4,
        look_ahead: 2,
        zone_clocks: 4,
        first_look: 2,
        ..Tuning::SHARED
    };
}
