//! Finds cliques of which a spread gives one user or unit more than one step in all.

use itertools::Itertools;

use super::rows::{LevelGraph, Rows};
use crate::kernel::cliques::Graph;
use crate::model::Step;

impl Rows<'_> {
    /// Watches the cliques that a greedy search finds in which one value has more than `most`.
    pub(super) fn seek_cliques(
        &mut self,
        index: usize,
        shares: &[f32],
        most: f32,
        allowed_work: usize,
    ) {
        let LevelGraph { level, ref graph, next_value, .. } = self.graphs[index];
        let steps = self.problem.steps;
        let mut work = 3 * shares.len();
        // A step is in no such clique if it and its neighbours cannot add up to that for any value.
        let highest = |step: Step| match level {
            None => shares[self.pairs(step)].iter().copied().fold(0.0, f32::max),
            Some(_) => 1.0,
        };
        let highest = (0..steps).map(highest).collect_vec();
        let can_exceed = |&step: &Step| {
            work += graph.degree(step);
            graph.degree(step) > 0
                && highest[step] + graph.neighbours(step).map(|other| highest[other]).sum::<f32>()
                    > most
        };
        let crowded = (0..steps).filter(can_exceed).collect_vec();
        let values = level.map_or(self.problem.users(), |level| self.problem.levels[level].units());
        let mut by_value = vec![Vec::new(); if crowded.is_empty() { 0 } else { values }];
        for &step in &crowded {
            work += 5 * self.pairs(step).len();
            for pair in self.pairs(step).filter(|&pair| shares[pair] > 0.0) {
                match by_value[self.value(level, pair)].last_mut() {
                    Some((last, share)) if *last == step => *share += shares[pair],
                    _ => by_value[self.value(level, pair)].push((step, shares[pair])),
                }
            }
        }
        let mut found = Vec::new();
        let mut column = Column { shares: vec![0.0; steps], is_covered: vec![false; steps], work };
        let mut value = next_value;
        for _ in 0..by_value.len() {
            // Users who are alike have the same shares, and would give the same cliques.
            if value == 0 || by_value[value] != by_value[value - 1] {
                column.find_cliques(graph, &by_value[value], most, allowed_work, &mut found);
            }
            value = (value + 1) % values;
            if column.work > allowed_work {
                break;
            }
        }
        self.work += column.work;
        self.graphs[index].next_value = value;
        for clique in found {
            self.watch_clique(level, clique);
        }
    }
}

/// By step: one value's share, and whether a clique has been found for it. Both are cleared after use.
struct Column {
    shares: Vec<f32>,
    is_covered: Vec<bool>,
    work: usize,
}

impl Column {
    fn find_cliques(
        &mut self,
        graph: &Graph,
        shares: &[(Step, f32)],
        most: f32,
        allowed_work: usize,
        found: &mut Vec<Vec<Step>>,
    ) {
        for &(step, share) in shares {
            self.shares[step] = share;
        }
        let first_found = found.len();
        for &(start, share) in shares {
            if self.is_covered[start] || self.work > allowed_work {
                continue;
            }
            self.work += 5 + graph.degree(start);
            let around: f32 = graph.neighbours(start).map(|other| self.shares[other]).sum();
            if share + around <= most {
                continue;
            }
            let mut candidates = graph.neighbours(start).collect_vec();
            candidates.sort_by(|&one, &other| self.shares[other].total_cmp(&self.shares[one]));
            let mut clique = vec![start];
            self.work += 20 * candidates.len() + graph.grow(&mut clique, candidates);
            if clique.iter().map(|&step| self.shares[step]).sum::<f32>() > most {
                clique.iter().for_each(|&step| self.is_covered[step] = true);
                found.push(clique);
            }
        }
        for &(step, _) in shares {
            self.shares[step] = 0.0;
        }
        for &step in found[first_found..].iter().flatten() {
            self.is_covered[step] = false;
        }
    }
}
