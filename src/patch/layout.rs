//! How a row's channels form pixels and cells, and where each cell is in the console's picture.
//!
//! A cell is what the console sees as one light: a pixel, or a `group` of them along the wire. Cells
//! are counted from 0 in the order of their slots, which is row by row from the top left.

use serde::Deserialize;

use super::pixel::Pixel;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Corner {
    TopLeft,
    TopRight,
    BottomLeft,
    BottomRight,
}

/// How a wire runs through a grid: of cells in a panel, or of panels in a picture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Way {
    pub start: Corner,
    pub vertical: bool,
    pub serpentine: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Size {
    pub columns: usize,
    pub rows: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Matrix {
    /// The width of the whole picture, in cells.
    pub columns: usize,
    /// The wire's way through the picture, or through each of its panels.
    pub way: Way,
    pub panels: Option<Panels>,
}

/// Panels that are all alike, and tile the picture. The wire runs through one before the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Panels {
    /// The size of each, in cells.
    pub size: Size,
    /// The wire's way from panel to panel.
    pub way: Way,
}

/// A place in the picture, from 0 at the top left.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub column: usize,
    pub row: usize,
}

impl Size {
    pub fn cells(self) -> usize {
        self.columns * self.rows
    }
}

impl Way {
    /// Where the `n`th step along the wire is, in a grid of this size.
    fn place(self, n: usize, Size { columns, rows }: Size) -> Place {
        let length = if self.vertical { rows } else { columns };
        let line = n / length;
        let runs_back = self.serpentine && line % 2 == 1;
        let along = if runs_back { length - 1 - n % length } else { n % length };
        let mut place = match self.vertical {
            true => Place { column: line, row: along },
            false => Place { column: along, row: line },
        };
        if matches!(self.start, Corner::TopRight | Corner::BottomRight) {
            place.column = columns - 1 - place.column;
        }
        if matches!(self.start, Corner::BottomLeft | Corner::BottomRight) {
            place.row = rows - 1 - place.row;
        }
        place
    }
}

impl Matrix {
    /// Where the `n`th cell along the wire is, in a picture of so many rows.
    fn place(self, n: usize, rows: usize) -> Place {
        let Some(Panels { size, way }) = self.panels else {
            return self.way.place(n, Size { columns: self.columns, rows });
        };
        let grid = Size { columns: self.columns / size.columns, rows: rows / size.rows };
        let panel = way.place(n / size.cells(), grid);
        let inside = self.way.place(n % size.cells(), size);
        Place {
            column: panel.column * size.columns + inside.column,
            row: panel.row * size.rows + inside.row,
        }
    }
}

/// A row's last slot.
#[derive(Debug, Clone, Copy)]
pub struct RowEnd {
    /// How many universes after the row's first one it is in.
    pub later_universes: usize,
    /// From 1. It is past 512 where the row is too long and has no `wrap`.
    pub slot: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    /// The number of channels.
    pub count: usize,
    /// Each level takes two slots, coarse then fine.
    pub wide: bool,
    pub pixel: Pixel,
    /// How many neighbours on the wire make one cell.
    pub group: usize,
    /// The wire is counted from its far end.
    pub reverse: bool,
    pub matrix: Option<Matrix>,
}

impl Layout {
    pub fn pixels(&self) -> usize {
        self.count / self.pixel.emitters.len()
    }

    pub fn cells(&self) -> usize {
        self.pixels().div_ceil(self.group)
    }

    /// The width of the picture. Anything but a matrix is one line.
    pub fn columns(&self) -> usize {
        self.matrix.map_or(self.cells(), |matrix| matrix.columns)
    }

    pub fn rows(&self) -> usize {
        self.cells() / self.columns()
    }

    pub fn place(&self, cell: usize) -> Place {
        Place { column: cell % self.columns(), row: cell / self.columns() }
    }

    /// How many slots one level takes.
    pub fn width(&self) -> usize {
        1 + usize::from(self.wide)
    }

    pub fn slots_per_cell(&self) -> usize {
        self.pixel.order.len() * self.width()
    }

    /// The number of slots that the row takes, without its master.
    pub fn slots(&self) -> usize {
        self.cells() * self.slots_per_cell()
    }

    /// Where a row with this layout ends, if it starts at slot `first` (from 1) and goes on in the
    /// next universe after slot `wrap`.
    pub fn end(&self, first: usize, wrap: Option<usize>) -> RowEnd {
        let wrap = wrap.unwrap_or(usize::MAX);
        let slots_before_last = first - 1 + self.slots() - 1;
        RowEnd { later_universes: slots_before_last / wrap, slot: slots_before_last % wrap + 1 }
    }

    /// The size of each panel, if the picture is tiled.
    pub fn panel(&self) -> Option<Size> {
        Some(self.matrix?.panels?.size)
    }

    /// The cell that the `pixel`th pixel on the wire belongs to.
    pub fn cell_of(&self, pixel: usize) -> usize {
        let pixel = if self.reverse { self.pixels() - 1 - pixel } else { pixel };
        let along_wire = pixel / self.group;
        let Some(matrix) = self.matrix else { return along_wire };
        let place = matrix.place(along_wire, self.rows());
        place.row * matrix.columns + place.column
    }

    /// For each cell, the first of its pixels on the wire.
    pub fn first_pixels(&self) -> Vec<usize> {
        let mut firsts = vec![0; self.cells()];
        for pixel in (0..self.pixels()).rev() {
            firsts[self.cell_of(pixel)] = pixel;
        }
        firsts
    }

    /// Whether every pixel is a cell, and the wire takes them in the console's order.
    pub fn is_in_order(&self) -> bool {
        (0..self.pixels()).all(|pixel| self.cell_of(pixel) == pixel)
    }

    /// The layout's name, as in "RGBW", "RGB × 8" or "RGB matrix 16×16".
    pub fn name(&self) -> String {
        let pixel = self.pixel.name();
        match (self.matrix, self.cells()) {
            (Some(matrix), _) => format!("{pixel} matrix {}×{}", matrix.columns, self.rows()),
            (None, 1) => pixel,
            (None, cells) => format!("{pixel} × {cells}"),
        }
    }
}
