//! Weighted formulas in the format of the MaxSAT Evaluation since 2022, which has no header.

use std::io::{self, Write};

use super::{Formula, Literal, dimacs};
use crate::error::Result;
use crate::format::Source;
use crate::model::Price;

/// Each price is a soft clause that says that its variable is false.
pub(crate) fn write(
    hard: &Formula,
    prices: &[(Literal, Price)],
    out: &mut dyn Write,
) -> io::Result<()> {
    dimacs::write_clauses(hard, "h ", out)?;
    prices.iter().try_for_each(|(variable, price)| writeln!(out, "{price} {} 0", -variable))
}

/// Reads what [`write`] wrote, given the numbers of variables, hard clauses and soft clauses.
pub(crate) fn read(
    source: &Source,
    [variables, hard, soft]: [usize; 3],
) -> Result<(Formula, Vec<(Literal, Price)>)> {
    let (mut formula, mut prices, mut found) = (Formula::with_variables(variables), Vec::new(), 0);
    for (number, line) in source.lines().filter(|(_, line)| dimacs::comment(line).is_none()) {
        let mut words = line.split_whitespace();
        let weight = words.next().unwrap_or_default();
        let literals: Result<Vec<_>, _> =
            words.map(|word| dimacs::literal(word, variables)).collect();
        match (weight.parse::<u32>(), &literals.map_err(|cause| source.error(number, cause))?[..]) {
            (_, [clause @ .., 0]) if weight == "h" && !clause.contains(&0) => {
                formula.add(clause.iter().copied());
                found += 1;
            }
            (Ok(price), &[literal @ ..0, 0]) => prices.push((-literal, price.into())),
            _ => {
                return Err(
                    source.error(number, "expected a clause as `wsp encode --wcnf` writes it")
                );
            }
        }
    }
    if (found, prices.len()) != (hard, soft) {
        let cause = format!(
            "{hard} hard and {soft} soft clauses are promised: the file was cut off or changed"
        );
        return Err(source.error(source.last_line(), cause));
    }
    Ok((formula, prices))
}
