use crate::common::*;

#[test]
fn every_help_ends_with_examples_that_run() {
    let folder = Folder::new();
    let rows = PENGUINS.lines().enumerate();
    for (name, is_test) in [("train.csv", false), ("test.csv", true)] {
        let kept = rows.clone().filter(|(index, _)| *index == 0 || (index % 3 == 0) == is_test);
        folder.write(name, kept.map(|row| row.1).collect::<Vec<_>>().join("\n"));
    }
    folder.write("vectors.csv", "1,2\n3,4\n");
    folder.write("words.txt", "hypervector\n");
    let overview = folder.run("--help").out;
    let listed = overview
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter_map(|line| line[2..].split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() > 15, "{commands:?}");
    for command in [""].into_iter().chain(commands) {
        let help = folder.run(&format!("{command} --help")).out;
        let examples: Vec<&str> = help.rsplit("\n\n").next().unwrap().lines().collect();
        assert!(
            examples[0].starts_with("Example") && examples.len() > 1,
            "{command}: {examples:?}"
        );
        for example in examples[1..].iter().filter(|_| command != "bench") {
            folder.run(&example.strip_prefix("  holofn ").unwrap().replace('\'', "`"));
        }
    }
}
