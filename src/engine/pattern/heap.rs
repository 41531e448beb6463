//! The variables that clauses mention, most active first.

const ABSENT: u32 = u32::MAX;

/// A binary heap that knows where each variable is, so that a rise in activity can move it.
#[derive(Clone, Default)]
pub(super) struct Heap {
    variables: Vec<u32>,
    places: Vec<u32>,
}

impl Heap {
    pub(super) fn add_variable(&mut self) {
        self.places.push(ABSENT);
    }

    pub(super) fn top(&self) -> Option<usize> {
        self.variables.first().map(|&variable| variable as usize)
    }

    pub(super) fn insert(&mut self, variable: usize, activity: &[f32]) {
        if self.places[variable] == ABSENT {
            self.places[variable] = self.variables.len() as u32;
            self.variables.push(variable as u32);
            self.raise(variable, activity);
        }
    }

    fn put(&mut self, place: usize, variable: u32) {
        self.variables[place] = variable;
        self.places[variable as usize] = place as u32;
    }

    /// Restores the order after a variable's activity has risen.
    #[inline]
    pub(super) fn raise(&mut self, variable: usize, activity: &[f32]) {
        if self.places[variable] == ABSENT {
            return;
        }
        let mut place = self.places[variable] as usize;
        while place > 0 && activity[self.variables[(place - 1) / 2] as usize] < activity[variable] {
            self.put(place, self.variables[(place - 1) / 2]);
            place = (place - 1) / 2;
        }
        self.put(place, variable as u32);
    }

    pub(super) fn pop(&mut self, activity: &[f32]) {
        self.places[self.variables.swap_remove(0) as usize] = ABSENT;
        let Some(&sinking) = self.variables.first() else { return };
        let mut place = 0;
        while let Some(child) =
            (2 * place + 1..self.variables.len().min(2 * place + 3)).reduce(|left, right| {
                if activity[self.variables[right] as usize]
                    > activity[self.variables[left] as usize]
                {
                    right
                } else {
                    left
                }
            })
            && activity[self.variables[child] as usize] > activity[sinking as usize]
        {
            self.put(place, self.variables[child]);
            place = child;
        }
        self.put(place, sinking);
    }
}
