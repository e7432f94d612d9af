from tools.validation import measurements, other_programs, printed
from tools.validation.page import PAGE_PATH, PLOT_PATH, compute_trial_pairs, render_validation_page

PAGE_PATH.write_text(
    render_validation_page(printed.compute_examples(), other_programs.compute_comparisons()), "utf-8", newline="\n"
)
PLOT_PATH.write_text(measurements.render_scatter_plot(compute_trial_pairs()), "utf-8", newline="\n")
