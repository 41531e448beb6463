//! The numbers that steer the searches. They change the speed and which plan is found, never a verdict.
//!
//! Limits on size and memory are not here, and neither is anything that an exported formula depends on.

use std::fmt;

use crate::error::{Error, Result};
use crate::model::unknown;

/// One line of the table.
#[derive(serde::Serialize)]
pub(crate) struct Setting {
    pub(crate) name: String,
    pub(crate) value: String,
    pub(crate) range: [f64; 2],
    pub(crate) meaning: &'static str,
}

macro_rules! tuning {
    ($($name:ident: $type:ty = $default:literal, $least:literal..=$most:literal, $meaning:literal;)*) => {
        #[derive(Clone, Debug, PartialEq)]
        pub(crate) struct Tuning {
            $(#[doc = $meaning] pub(crate) $name: $type,)*
        }

        impl Default for Tuning {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        impl Tuning {
            pub(crate) fn settings(&self) -> Vec<Setting> {
                vec![$(Setting {
                    name: stringify!($name).replace('_', "-"),
                    value: self.$name.to_string(),
                    range: [$least as f64, $most as f64],
                    meaning: $meaning,
                },)*]
            }

            pub(crate) fn set(&mut self, name: &str, value: &str) -> Result<()> {
                match name.replace('-', "_").as_str() {
                    $(stringify!($name) => {
                        let number = value.parse().ok().filter(|number| ($least..=$most).contains(number));
                        self.$name = number.ok_or_else(|| out_of_range(name, value, [$least, $most]))?;
                    })*
                    _ => {
                        let names = self.settings().into_iter().map(|setting| setting.name);
                        return Err(Error::Usage(unknown("tuning number", name, names)));
                    }
                }
                Ok(())
            }
        }
    };
}

// Effort is in about microseconds.
tuning! {
    auto_head_start: u64 = 8000, 0..=1_000_000_000, "Effort that the likeliest engine gets before any other starts";
    auto_share: f64 = 0.05, 0.0..=100.0, "Effort for a SAT solver or the pattern engine, as a part of the likeliest engine's";
    auto_mwp_share: f64 = 0.05, 0.0..=100.0, "The same for mwp";
    auto_gain: f64 = 0.2, 0.0..=100.0, "What a SAT solver gets on top once the likeliest engine sees no end";
    auto_short_gain: f64 = 1.0, 0.0..=100.0, "In place of auto-gain where users or units are no more than steps";
    auto_sat_weight: f64 = 1.0, 0.0..=100.0, "How many times those shares a SAT solver gets; at 0 it runs only where it goes first";
    auto_beside_signed: f64 = 0.0, 0.0..=1.0, "Part of those shares that is left where the signed search runs";
    auto_local_share: f64 = 0.005, 0.0..=100.0, "Effort for the local search, as a part of all the other engines'";
    auto_local_gain: f64 = 1.0, 0.0..=100.0, "What it gets on top once the likeliest engine sees no end";
    auto_local_patience: f64 = 30_000.0, 1.0..=1e12, "Effort after which that gain has halved, while the pattern engine learns short clauses";
    auto_local_most_decay: f64 = 4.0, 1.0..=1e6, "Most times that it shrinks";
    auto_short_clauses: f64 = 25.0, 0.0..=1e6, "Mean length up to which its clauses count as short";
    auto_local_sharing_gain: f64 = 0.25, 0.0..=100.0, "In place of that where a constraint asks for steps to share a user";
    auto_own_thread: f64 = 0.3, 0.0..=100.0, "Sum of the shares from which the other engines get one of several threads";
    auto_encoding_effort: u64 = 5, 0..=1000, "Effort for each authorized pair that a SAT solver must have in hand to start";
    auto_few_users: usize = 3, 0..=1000, "Up to so many users, a large colouring goes to a SAT solver first";
    auto_few_steps: usize = 128, 0..=100_000, "Up to so many steps, it goes to the pattern engine all the same";
    auto_symmetry_steps: usize = 64, 0..=100_000, "Steps on which the symmetry of users is broken for a SAT solver";
    colouring_share: f64 = 0.5, 0.0..=100.0, "Effort for the colouring search at first, as a part of all the other engines'";
    colouring_patience: f64 = 500.0, 1.0..=1e12, "Effort after which that share has halved";
    colouring_most_decay: f64 = 20.0, 1.0..=1e6, "Most times that it shrinks";
    colouring_trust: f64 = 100.0, 0.0..=1e6, "Its share instead, if it expects to need just as much more effort as the likeliest engine has had";
    colouring_most_share: f64 = 20.0, 0.0..=1e6, "Most that its share grows to as it nears its end";
    colouring_forcing: u32 = 8, 0..=1000, "Weight in its choices of taking a user from a step that has two";
    colouring_narrowing: u32 = 2, 0..=1000, "The same for a step that has three";
    first_fit_compared: usize = 12, 0..=100_000, "Users compared for a step, once one of them would do";
    first_fit_asked: usize = 4, 0..=1000, "Constraints asked to suggest users for a step";
    first_fit_seen: usize = 512, 0..=100_000, "Suggested users looked at, for each constraint";
    first_fit_tried: usize = 4, 0..=1000, "Suggested users tried, for each constraint";
    first_fit_examined: usize = 3, 0..=1000, "Stuck steps around which a small part without a plan is sought";
    local_seed: u64 = 0, 0..=1_000_000_000, "Seed of the local search's random choices";
    local_steps: usize = 12, 1..=1000, "Steps of a broken constraint among which the local search picks a move";
    local_tabu: usize = 5, 0..=1000, "Most moves for which a step may not go back to its last user";
    local_mean_weight: f64 = 100.0, 0.0..=1000.0, "Mean added weight of the constraints at which all weights are halved";
    turn: u64 = 100, 1..=100_000, "Effort of one turn of the pattern engine's searches";
    turns_alone: u64 = 12, 0..=1_000_000, "Turns before further threads start";
    dfs_turns_alone: u64 = 8, 2..=1_000_000, "Turns before the depth-first search's progress is first judged";
    dfs_even_progress: f64 = 1e-4, 0.0..=1.0, "Part of its tree between two judgements at which CDCL gets as much effort";
    dfs_patience: f64 = 20_000.0, 1.0..=1e12, "Effort from which that part grows with the effort spent";
    dfs_most_distrust: f64 = 30.0, 1.0..=1e6, "Most times that it grows";
    cdcl_least_share: f64 = 0.01, 0.0..=1000.0, "Least effort for CDCL, as a multiple of the depth-first search's";
    cdcl_most_share: f64 = 16.0, 0.0..=1e6, "Most effort for CDCL, likewise";
    restart_unit: u64 = 100, 1..=1_000_000, "Conflicts of the shortest run between two restarts";
    ranked_restart_unit: u64 = 1000, 1..=1_000_000, "The same while tables rank the choices, and a restart leads the same way again";
    kept_clauses: u64 = 8000, 1..=100_000_000, "Learnt clauses that the first reduction keeps";
    glue_weight: i64 = 100, 0..=1_000_000, "Conflicts of disuse that one more level of glue (LBD) counts as in a reduction";
    minimize_depth: usize = 3, 0..=100, "How far clause minimization follows reasons";
    activity_decay: f32 = 0.95, 0.5..=1.0, "What is left of a variable's activity (VSIDS) after a conflict";
    activity_floor: f32 = 1e-3, 0.0..=1.0, "Part of a fresh bump below which the propagators choose instead";
    signed_most_steps: usize = 1024, 0..=1024, "Up to so many steps, the signed search takes the place of CDCL";
    signed_most_sharing_steps: usize = 256, 0..=1024, "In place of that where a constraint limits the users of some steps, or gives each a least share";
    signed_alone: u8 = 0, 0..=1, "At 1, it also takes that of the depth-first search, on one thread";
    signed_patience: f64 = 1500.0, 1.0..=1e12, "In place of dfs-patience beside the signed search";
    signed_most_distrust: f64 = 50.0, 1.0..=1e6, "In place of dfs-most-distrust there";
    signed_unranked: f64 = 2.5, 0.0..=1000.0, "How many times its share it gets with levels or with sharing to settle, where no tables rank the choices";
    signed_even_cost: f64 = 6.0, 0.0..=1000.0, "Dead ends that one of its conflicts may cost; below that, its share grows with the square";
    signed_most_boost: f64 = 30.0, 1.0..=1e6, "Most times that it grows so";
    signed_subsets: usize = 130, 0..=1000, "Most clauses that it makes of an at-most constraint";
    signed_by_user: f64 = 1.0, 0.0..=1e6, "Users for each step of a counting constraint up to which it counts by user, and not by pair";
    signed_cliques: usize = 100, 0..=100_000, "Cliques that it tries for a wider one at each change";
    signed_decay: f32 = 0.97, 0.5..=1.0, "What is left of an activity after one of its conflicts";
    signed_slot_weight: f32 = 4.0, 0.0..=1000.0, "Weight of a slot's activity for each value left, against a literal's";
    signed_depth: usize = 8, 0..=100, "How far its clause minimization follows reasons";
    signed_restart_unit: u64 = 10, 1..=1_000_000, "Fewest conflicts between two of its restarts";
    signed_margin: f32 = 1.1, 0.0..=10.0, "How many times the usual glue makes it restart";
    signed_target_restarts: u64 = 16, 1..=1_000_000, "Restarts after which a shorter trail may become its target";
    signed_kept: u64 = 2000, 1..=100_000_000, "Learnt clauses that its first reduction keeps";
    signed_glue_weight: i64 = 300, 0..=1_000_000, "In place of glue-weight there";
    focus_entry: u64 = 100_000, 1..=1_000_000_000, "Effort of CDCL after which the steps of its conflicts get a signed search of their own";
    focus_share: f64 = 1.0, 0.0..=1000.0, "Most effort for that search, as a multiple of that of the others";
    focus_heat: f64 = 1.0, 0.0..=1.0, "Part of the learnt clauses' literals that its steps are to have";
    focus_steps: usize = 130, 0..=1024, "Most steps that are chosen so";
    focus_kept: f64 = 0.9, 0.0..=1.0, "Part below which it turns to other steps";
    counting_entry: f64 = 0.02, 0.0..=1000.0, "Effort for each right that the counting bound must have in hand to start";
    counting_share: f64 = 1.0, 0.0..=1000.0, "Its effort at first, as a multiple of that of the pattern engine's searches";
    counting_patience: f64 = 10_000.0, 1.0..=1e12, "Effort after which that share has about halved";
    counting_most_decay: f64 = 20.0, 1.0..=1e6, "Most times that it shrinks";
    counting_passes: usize = 4000, 0..=1_000_000, "Passes after which it gives up on a fractional plan";
    pressure_passed_on: f32 = 0.3, 0.0..=10.0, "Part of a table's branching pressure that passes to its other blocks";
    cliques_tried: usize = 40, 1..=100_000, "Cliques tried for an at-most constraint at each change";
    clique_work: usize = 100_000, 0..=100_000_000, "Words of masks looked at in search of a larger clique of separations at the root";
    scarce_places: f64 = 1.3, 0.0..=1000.0, "Places for each step above which Hall's condition is not watched";
    bound_share: f64 = 0.25, 0.0..=100.0, "Effort for a branch and bound, beside that for the other bounds on a cost";
    bound_lead: f64 = 3.5, 0.0..=100.0, "How many times its share the bound gets that last rose";
    bound_patience: f64 = 3000.0, 1.0..=1e12, "Effort in vain after which the share of any bound but the first has halved";
    bound_most_decay: f64 = 6.0, 1.0..=1e6, "Most times that it shrinks";
    cores_share: f64 = 0.4, 0.0..=100.0, "The same for the bound from cores";
    cores_fee_share: f64 = 0.2, 0.0..=100.0, "In place of that where users have fees";
    cores_entry: u64 = 1, 0..=1000, "Effort for each allowed pair that it must have in hand to start";
    descent_share: f64 = 0.05, 0.0..=100.0, "The same share for the local search for cheaper plans";
    lagrangian_first_rounds: usize = 160, 1..=100_000, "Subgradient steps for the Lagrangian bound at the root";
    lagrangian_rounds: usize = 20, 1..=100_000, "The same at any other node";
    lagrangian_patience: usize = 4, 1..=100_000, "Fewest steps in vain after which their stride is halved";
    lagrangian_stride: f64 = 1.5, 0.0..=10.0, "The first stride, as a multiple of the one that would just reach the limit";
    lagrangian_reach: f64 = 0.1, 0.0..=1e9, "Part of the bound by which a step aims higher at most";
    lagrangian_momentum: f64 = 0.4, 0.0..=1.0, "Part of a step's direction that the next one keeps";
    lagrangian_nodes: usize = 200, 0..=1_000_000, "Nodes of the search for one user's best blocks";
    round_growth: f64 = 20.0, 1.1..=1e6, "How many times as long as the last a round of branch and bound should take";
    gain_weight: f32 = 3.0, 0.0..=1000.0, "Weight in branching of what a merge adds to the cost";
    few_fees: usize = 3, 0..=100_000, "Up to so many users with a fee, a block is branched on first";
    lns_grace: u64 = 300, 1..=1_000_000_000, "Effort that LNS is credited with as fruitful at its start";
    lns_most_share: f64 = 0.4, 0.0..=100.0, "Effort for LNS while it improves the plan, as a part of the other searches'";
    lns_least_share: f64 = 0.03, 0.0..=100.0, "The same once it has long been in vain";
    lns_dead_ends: u64 = 30, 0..=1_000_000, "Dead ends after which LNS leaves a neighbourhood";
    split_probe: u64 = 15_000, 0..=1_000_000_000, "Effort for estimating the size of one part of a split";
    split_most_nodes: f64 = 1e10, 0.0..=1e300, "Estimated nodes of the depth-first tree above which a split follows the signed search";
    grantee_effort: u64 = 500_000, 0..=1_000_000_000, "Effort for finding the closest users for a repair, beyond what the repair took";
    static_effort: u64 = 200_000, 0..=1_000_000_000, "Effort for the static resilience before the games on few steps are played";
    route_conflict_effort: u64 = 50_000, 0..=1_000_000_000, "Effort for shrinking a conflict that guides the search for a blocked route";
    question_effort: u64 = 3000, 0..=1_000_000_000, "Effort for a question under assumptions, before it gets an ordinary solve";
    question_dead_ends: u64 = 50, 0..=1_000_000, "Dead ends of such a question before CDCL joins in";
    question_sets: usize = 200, 0..=1_000_000, "Sets of users that questions may name before CDCL starts anew";
    explain_dead_ends: u64 = 200, 0..=1_000_000_000, "Dead ends from which explain is sparing with solves";
}

// No range has NaN in it.
impl Eq for Tuning {}

fn out_of_range(name: &str, value: &str, [least, most]: [impl fmt::Display; 2]) -> Error {
    Error::Usage(format!("{name} takes a number from {least} to {most}, not {value:?}"))
}
