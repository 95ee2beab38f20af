//! The cells of a lane, and of its margins.

/// Some of a grid's axes: bit i stands for its i-th.
pub(crate) type Subset = usize;

/// Every subset of `set`, the empty one and itself included.
pub(crate) fn subsets(set: Subset) -> impl Iterator<Item = Subset> {
    std::iter::successors(Some(set), move |&last| Some(last.checked_sub(1)? & set))
}

/// Every combination of some axes' cells, the first axis slowest. Each axis is its number in the task, and its size.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Grid(pub Vec<(usize, usize)>);

/// The people who share a cell's values on the axes of a subset: one cell of a margin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    pub axes: Subset,
    pub cell: usize,
}

impl Grid {
    pub fn all(&self) -> Subset {
        (1 << self.0.len()) - 1
    }

    pub fn cells(&self) -> usize {
        self.cells_of(self.all())
    }

    pub fn cells_of(&self, subset: Subset) -> usize {
        self.axes_of(subset).map(|(_, size)| size).product()
    }

    fn axes_of(&self, subset: Subset) -> impl Iterator<Item = (usize, usize)> {
        self.0.iter().enumerate().filter(move |(index, _)| subset >> index & 1 == 1).map(|(_, &axis)| axis)
    }

    /// The margin over `subset`, in the same order whichever lane it comes from.
    pub fn margin(&self, subset: Subset) -> Self {
        let mut axes: Vec<_> = self.axes_of(subset).collect();
        axes.sort_unstable();
        Self(axes)
    }

    /// Those of its axes that `other` has too.
    pub fn shared_with(&self, other: &Self) -> Subset {
        self.0.iter().enumerate().filter(|(_, axis)| other.0.contains(axis)).map(|(index, _)| 1 << index).sum()
    }

    /// How far apart two cells are that differ by one on its `index`-th axis.
    pub fn stride(&self, index: usize) -> usize {
        self.0[index + 1..].iter().map(|(_, size)| size).product()
    }

    /// Where `cell` is on its `index`-th axis.
    pub fn coordinate(&self, cell: usize, index: usize) -> usize {
        cell / self.stride(index) % self.0[index].1
    }

    /// The first cell that is like `cell` on the axes of `subset`.
    pub fn first_like(&self, cell: usize, subset: Subset) -> usize {
        let kept = (0..self.0.len()).filter(|index| subset >> index & 1 == 1);
        kept.map(|index| self.coordinate(cell, index) * self.stride(index)).sum()
    }

    /// The number of `cell` in the margin over `subset`, with the axes in this grid's order.
    pub fn place(&self, cell: usize, subset: Subset) -> usize {
        let kept = (0..self.0.len()).filter(|index| subset >> index & 1 == 1);
        kept.fold(0, |place, index| place * self.0[index].1 + self.coordinate(cell, index))
    }

    /// For each of its cells, the cell of `margin` that holds it.
    pub fn places_in(&self, margin: &Self) -> Vec<usize> {
        self.0.iter().fold(vec![0], |places, axis| {
            let stride = margin.0.iter().position(|kept| kept == axis).map_or(0, |index| margin.stride(index));
            places.iter().flat_map(|place| (0..axis.1).map(move |step| place + step * stride)).collect()
        })
    }
}

/// The totals of `values` in each of the `cells` that `places` sends them to.
pub(crate) fn totals(values: &[f64], places: &[usize], cells: usize) -> Vec<f64> {
    let mut totals = vec![0.0; cells];
    values.iter().zip(places).for_each(|(value, &place)| totals[place] += value);
    totals
}

/// A lane's table with all of its margins.
pub(crate) struct Margins(Vec<Vec<f64>>);

impl Margins {
    pub fn new(grid: &Grid, values: &[f64]) -> Self {
        let over = |subset| {
            let margin = Grid(grid.axes_of(subset).collect());
            totals(values, &grid.places_in(&margin), margin.cells())
        };
        Self((0..=grid.all()).map(over).collect())
    }

    pub fn cells(&self) -> &[f64] {
        &self.0[self.0.len() - 1]
    }

    pub fn of(&self, grid: &Grid, part: Part) -> f64 {
        self.0[part.axes][grid.place(part.cell, part.axes)]
    }
}
