//! An order in which to work a form out, which exists unless its conditions go in a circle.

use crate::{Expression, Form, FormError};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    Section(usize),
    Item(usize),
}

impl Form {
    /// The places of the steps that `step` waits for. The items come first, and then the sections.
    fn needs(&self, step: Step) -> Vec<usize> {
        let (expressions, section) = match step {
            Step::Section(section) => (vec![self.sections[section].relevant.as_ref()], None),
            Step::Item(item) => {
                let item = &self.items[item];
                let filter = item.question.as_ref().and_then(|question| question.filter.as_ref());
                (vec![item.relevant.as_ref(), item.calculation.as_ref(), filter], Some(self.items.len() + item.section))
            }
        };
        let names = expressions.into_iter().flatten().flat_map(Expression::references);
        names.filter_map(|name| self.place(name)).chain(section).collect()
    }

    /// It keeps its own stack, since a chain of calculations may be as long as the form.
    pub(crate) fn sorted(&self) -> Result<Vec<Step>, FormError> {
        let steps = (0..self.items.len()).map(Step::Item).chain((0..self.sections.len()).map(Step::Section));
        let steps: Vec<_> = steps.collect();
        let (mut order, mut is_done, mut is_open) = (Vec::new(), vec![false; steps.len()], vec![false; steps.len()]);
        for first in 0..steps.len() {
            let mut path = Vec::from_iter((!is_done[first]).then(|| (first, self.needs(steps[first]))));
            while let Some((place, needs)) = path.last_mut() {
                is_open[*place] = true;
                match needs.pop() {
                    Some(next) if is_done[next] => {}
                    Some(next) if is_open[next] => {
                        let circle = path.iter().map(|(place, _)| *place).skip_while(|&place| place != next);
                        let names = circle.filter_map(|place| self.items.get(place)?.name.clone()).take(10);
                        let names = names.collect::<Vec<_>>().join(", ");
                        let advice = format!("the conditions of {names} go in a circle; none may depend on itself");
                        return Err(FormError::new("form.sections", advice));
                    }
                    Some(next) => path.push((next, self.needs(steps[next]))),
                    None => {
                        is_done[*place] = true;
                        order.push(steps[*place]);
                        path.pop();
                    }
                }
            }
        }
        Ok(order)
    }
}
