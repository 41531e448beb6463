//! Turns a loss on some steps into a run of the whole workflow that gets stuck.

use std::collections::BTreeSet;

use super::Loss;
use crate::analysis::Absences;
use crate::analysis::adapt::Repairer;
use crate::model::{Instance, Lists, NOBODY, Step, User, check};

/// Who leaves, and the step that is then taken and by whom, or else is stuck.
pub(in crate::analysis) type Move = (Vec<User>, Step, Option<User>);

/// The adversary keeps to the loss, and so do we. Other steps are taken where those wait for them, and
/// by their users in `plan` if possible. Once no plan is left, we go on for as long as nothing breaks.
pub(in crate::analysis) fn lost_run(
    instance: &Instance,
    absences: Absences,
    loss: &Loss,
    plan: Vec<User>,
) -> Vec<Move> {
    let (problem, repairer) = (&instance.problem, Repairer::new(&instance.problem));
    let script = match loss {
        Loss::Blocked(users) => &vec![(users.clone(), NOBODY, None)],
        Loss::Played(moves) => moves,
    };
    let later = Lists::grouped(problem.steps, instance.order.iter().copied());
    let mut waiting = vec![0; problem.steps];
    instance.order.iter().for_each(|pair| waiting[pair.1] += 1);
    let mut ready: BTreeSet<Step> = (0..problem.steps).filter(|&step| waiting[step] == 0).collect();
    let (mut done, mut is_away) = (vec![NOBODY; problem.steps], vec![false; problem.users()]);
    let (mut run, mut at, mut is_new) = (Vec::new(), 0, true);
    loop {
        let (leaving, wanted, by) = &script[at];
        if is_new {
            if absences == Absences::Dynamic {
                is_away.fill(false);
            }
            leaving.iter().for_each(|&user| is_away[user] = true);
        }
        let mut can_take = |step: Step, user: User| {
            done[step] = user;
            let mut affected = repairer.affected(step, user).map(|at| &problem.constraints[at]);
            let can = !is_away[user]
                && problem.rights.allows(user, step)
                && !affected.any(|own| check::is_broken_so_far(problem, own, &done));
            done[step] = NOBODY;
            can
        };
        let is_scripted =
            |step: &Step| script[at..].iter().any(|own| own.1 == *step && own.2.is_some());
        let scripted = by.filter(|&user| ready.contains(wanted) && can_take(*wanted, user));
        let choice = scripted.map(|user| (*wanted, user)).or_else(|| {
            let mut steps = ready.iter().copied().filter(|step| !is_scripted(step));
            steps.find_map(|step| {
                Some((
                    step,
                    [plan[step]]
                        .into_iter()
                        .chain(0..problem.users())
                        .find(|&user| can_take(step, user))?,
                ))
            })
        });
        let shown =
            if is_new || absences == Absences::Dynamic { leaving.clone() } else { Vec::new() };
        let Some((step, user)) = choice else {
            let stuck =
                Some(*wanted).filter(|step| ready.contains(step)).or(ready.first().copied());
            run.extend(stuck.map(|step| (shown, step, None)));
            return run;
        };
        run.push((shown, step, Some(user)));
        (done[step], is_new) = (user, scripted.is_some());
        at += usize::from(is_new);
        ready.remove(&step);
        for next in later.iter(step) {
            waiting[next] -= 1;
            ready.extend((waiting[next] == 0).then_some(next));
        }
    }
}
