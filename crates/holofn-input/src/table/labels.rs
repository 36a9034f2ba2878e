//! The labels of one column, numbered as they come.

use std::collections::{HashMap, HashSet};

use super::cells::{is_missing_label, normalized};
use super::error::quote;

pub(super) struct Labels {
    are_classes: bool,
    all: Vec<String>,
    /// The index into `all` of every spelling that has been seen.
    indices: HashMap<String, usize>,
    /// The index of each label by its lower-case form. `None` once two labels have been found to
    /// differ only by case, or if the header declares the labels.
    by_lower_case: Option<HashMap<String, usize>>,
    /// Cells that are taken as labels unchanged, even if they look missing.
    expected: HashSet<String>,
    /// Whether the header declares all labels. The first undeclared one gets a warning and clears
    /// this.
    is_closed: bool,
}

impl Labels {
    pub(super) fn new(are_classes: bool) -> Self {
        Self {
            are_classes,
            all: Vec::new(),
            indices: HashMap::new(),
            by_lower_case: Some(HashMap::new()),
            expected: HashSet::new(),
            is_closed: false,
        }
    }

    pub(super) fn expect(&mut self, labels: &[String]) {
        self.expected.extend(labels.iter().cloned());
    }

    /// Takes the list of an ARFF header, under which a question mark stays missing.
    pub(super) fn declare(&mut self, labels: &[String]) {
        self.expected
            .extend(labels.iter().filter(|label| !matches!(&label[..], "" | "?")).cloned());
        self.is_closed = true;
        self.by_lower_case = None;
    }

    /// Numbers the labels afresh from here on.
    pub(super) fn forget(&mut self) {
        self.all.clear();
        self.indices.clear();
        self.by_lower_case.iter_mut().for_each(HashMap::clear);
    }

    pub(super) fn is_expected(&self, cell: &str) -> bool {
        self.expected.contains(cell)
    }

    pub(super) fn all(&self) -> &[String] {
        &self.all
    }

    pub(super) fn seen(&self, cell: &str) -> Option<usize> {
        self.indices.get(cell).copied()
    }

    /// The index of a cell's label, or `None` for a missing cell. `remark` is told of a label that
    /// may be a typing mistake.
    pub(super) fn index(&mut self, cell: &str, mut remark: impl FnMut(String)) -> Option<usize> {
        if let Some(index) = self.seen(cell) {
            return Some(index);
        }
        let is_expected = self.is_expected(cell);
        if !is_expected && is_missing_label(cell, self.are_classes) {
            return None;
        }
        if !is_expected && std::mem::take(&mut self.is_closed) {
            remark(format!("{}, which its header does not declare", quote(cell)));
        }
        // Spreadsheets, R and Python each capitalize true and false differently.
        let truth = ["True", "False"]
            .into_iter()
            .find(|truth| !self.are_classes && !is_expected && cell.eq_ignore_ascii_case(truth));
        let usual = truth.map_or_else(|| normalized(cell), Into::into);
        let index = self.seen(&usual).unwrap_or_else(|| self.add(&usual, remark));
        self.indices.insert(cell.to_owned(), index);
        Some(index)
    }

    fn add(&mut self, label: &str, mut remark: impl FnMut(String)) -> usize {
        let index = self.all.len();
        let earlier =
            self.by_lower_case.as_mut().and_then(|known| known.insert(label.to_lowercase(), index));
        if let Some(earlier) = earlier {
            let [earlier, label] = [&self.all[earlier], label].map(quote);
            remark(format!(
                "{earlier} and {label}, which differ only by case, and count as two labels"
            ));
            self.by_lower_case = None;
        }
        self.all.push(label.to_owned());
        self.indices.insert(label.to_owned(), index);
        index
    }
}
